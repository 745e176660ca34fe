import { useLayoutEffect, useRef, useState } from 'preact/hooks'
import type { Client } from '../../../client/index.ts'
import { useQuery } from '../../state/live.ts'
import { Options } from '../../ui/controls.tsx'
import { Card, Empty, Failure } from '../../ui/layout.tsx'
import { Categories } from './categories.tsx'
import { type Line, useLog } from './stream.ts'

const shownLines = 500

const readModules = (gateway: Client) => gateway.get('MessageControl.modules')

export function LogPage() {
  const modules = useQuery(readModules, { on: ['Controller.statechange'] })
  if (modules.error) {
    return (
      <Card title="Messages">
        <Failure error={modules.error} />
      </Card>
    )
  }
  return (
    <>
      <Messages modules={modules.data ?? []} />
      {modules.data && <Categories modules={modules.data} />}
    </>
  )
}

function Messages({ modules }: { modules: string[] }) {
  const { lines, interrupted } = useLog()
  const [text, setText] = useState('')
  const [module, setModule] = useState('')
  const [frozen, setFrozen] = useState<readonly Line[]>()
  const box = useRef<HTMLDivElement>(null)
  const atEnd = useRef(true)

  const words = text.toLowerCase().split(/\s+/)
  const matches = (line: Line) => {
    const whole = `${line.module} ${line.category} ${line.message}`.toLowerCase()
    return (!module || line.module === module) && words.every((word) => whole.includes(word))
  }
  const shown = (frozen ?? lines).filter(matches).slice(-shownLines)
  useLayoutEffect(() => {
    if (atEnd.current) box.current?.scrollTo(0, box.current.scrollHeight)
  })

  const actions = (
    <>
      <input
        type="search"
        aria-label="Filter"
        placeholder="Filter"
        onInput={(event) => setText(event.currentTarget.value)}
      />
      <select aria-label="Module" onChange={(event) => setModule(event.currentTarget.value)}>
        <option value="">All modules</option>
        <Options values={modules} />
      </select>
      <button type="button" onClick={() => setFrozen(frozen ? undefined : lines)}>
        {frozen ? 'Resume' : 'Pause'}
      </button>
    </>
  )
  return (
    <Card title="Messages" actions={actions}>
      {interrupted && (
        <p class="note warn" role="alert">
          The stream is closed, and is being tried again. MessageControl may have as many readers as{' '}
          <code>maxexportconnections</code> allows.
        </p>
      )}
      <div
        class="log"
        role="log"
        aria-label="Log"
        aria-live="off"
        // biome-ignore lint/a11y/noNoninteractiveTabindex: the keyboard must be able to scroll it
        tabIndex={0}
        ref={box}
        onScroll={({ currentTarget: { scrollHeight, scrollTop, clientHeight } }) => {
          atEnd.current = scrollHeight - scrollTop - clientHeight < 24
        }}
      >
        {shown.length === 0 && (
          <Empty title={lines.length > 0 ? 'No message matches' : 'No messages yet'}>
            Switch on more categories below.
          </Empty>
        )}
        {shown.map(({ id, time, module, category, message }) => (
          <div key={id} class={/error|fatal|crash|assert/i.test(category) ? 'line alarming' : 'line'}>
            <time>{time}</time>
            <span class="origin">
              {module} {category}
            </span>
            <bdi>{message}</bdi>
          </div>
        ))}
      </div>
    </Card>
  )
}
