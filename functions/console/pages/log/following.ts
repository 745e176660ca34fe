import { useEffect, useLayoutEffect, useRef } from 'preact/hooks'

const nearPixels = 24

/** The ref for a box that stays scrolled to its end, from when the reader is there until the reader scrolls up. */
export function useFollowing() {
  const box = useRef<HTMLDivElement>(null)
  const following = useRef(true)
  const follow = () => {
    if (following.current) box.current?.scrollTo(0, box.current.scrollHeight)
  }
  useLayoutEffect(follow)
  useEffect(() => {
    const element = box.current
    if (!element) return
    let lastTop = element.scrollTop
    // The browser scrolls too, downwards, when a turned phone wraps the lines anew.
    element.onscroll = () => {
      const { scrollHeight, scrollTop, clientHeight } = element
      if (scrollHeight - scrollTop - clientHeight < nearPixels) following.current = true
      else if (scrollTop < lastTop) following.current = false
      lastTop = scrollTop
    }
    const resizes = new ResizeObserver(follow)
    resizes.observe(element)
    return () => resizes.disconnect()
  }, [])
  return box
}
