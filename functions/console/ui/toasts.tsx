import { useEffect, useState } from 'preact/hooks'
import { explain } from '../format.ts'
import type { Tone } from './layout.tsx'

interface Toast {
  id: number
  text: string
  tone: Tone
  subject: string
}

const shownMs = 5000
let lastId = 0
let show: ((toast: Toast) => void) | undefined

/** It replaces an earlier toast on the same subject, so that a failure does not outlast its cure. */
export function notify(text: string, tone: Tone = 'good', subject = text): void {
  show?.({ id: ++lastId, text, tone, subject })
}

export function complain(error: unknown): void {
  notify(explain(error), 'bad')
}

/** Good news goes by itself, or gives way to the next. Bad news stays until it is dismissed. */
export function Toasts() {
  const [toasts, setToasts] = useState<Toast[]>([])
  const dismiss = (id: number) => setToasts((all) => all.filter((toast) => toast.id !== id))
  useEffect(() => {
    show = (toast) => {
      const stays = ({ tone, subject }: Toast) => tone !== 'good' && subject !== toast.subject
      setToasts((all) => [...all.filter(stays).slice(-2), toast])
      if (toast.tone === 'good') setTimeout(() => dismiss(toast.id), shownMs)
    }
    return () => {
      show = undefined
    }
  }, [])
  return (
    <div class="toasts" aria-live="polite">
      {toasts.map(({ id, text, tone }) => (
        <div key={id} class={`toast ${tone}`}>
          <span>{text}</span>
          <button type="button" class="quiet" aria-label="Dismiss" onClick={() => dismiss(id)}>
            ×
          </button>
        </div>
      ))}
    </div>
  )
}
