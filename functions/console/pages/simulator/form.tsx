import type { ComponentChildren } from 'preact'
import type { Client } from '../../../client/index.ts'
import { type FormValues, submitted, useWork } from '../../ui/controls.tsx'

interface FormProps {
  verb: string
  done: string
  run(gateway: Client, value: FormValues): Promise<unknown>
  children: ComponentChildren
}

/** A line of fields with one button. */
export function InlineForm({ verb, done, run: work, children }: FormProps) {
  const { run, state } = useWork()
  return (
    <form class="body fields" onSubmit={submitted((value) => run((gateway) => work(gateway, value), done))}>
      {children}
      <button type="submit" {...state}>
        {verb}
      </button>
    </form>
  )
}
