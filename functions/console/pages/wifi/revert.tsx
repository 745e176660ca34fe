import { useEffect, useState } from 'preact/hooks'
import { useEvent, useQuery } from '../../state/live.ts'
import { Action } from '../../ui/controls.tsx'
import { notify } from '../../ui/toasts.tsx'

const causes = {
  timeout: 'was not confirmed in time',
  failed: 'could not be joined',
  interrupted: 'was being joined when the gateway stopped',
}

/** Shown on every page: after a change of network, the console may be opened afresh at another address. */
export function RevertBanner() {
  const { data } = useQuery(
    async (gateway) => {
      const { revert } = await gateway.get('WifiControl.status')
      return revert?.remaining ? { ...revert, dueMs: performance.now() + revert.remaining * 1000 } : null
    },
    { on: ['WifiControl.revertpending', 'WifiControl.confirmed', 'WifiControl.reverted'] },
  )
  useEvent('WifiControl.reverted', ({ ssid, previous, reason, restored }) => {
    // A join that fails from no network has undone nothing, and its dialog says why.
    if (reason === 'failed' && !previous && !data) return
    const outcome = restored ? `The gateway is back on “${previous}”.` : `“${previous}” is out of reach.`
    notify(`“${ssid}” ${causes[reason]}. ${previous ? outcome : 'The gateway has left it.'}`, 'warn')
  })
  if (!data) return null
  return (
    <section class="note warn revert" aria-label="Pending network change">
      <div>
        <strong role="alert">
          Keep “<bdi>{data.ssid}</bdi>”?
        </strong>{' '}
        Otherwise the gateway {data.previous ? `goes back to “${data.previous}”` : 'leaves it'} in{' '}
        <Countdown dueMs={data.dueMs} />.
      </div>
      <Action look="primary" run={(gateway) => gateway.call('WifiControl.confirm')} done="The network is kept.">
        Keep this network
      </Action>
    </section>
  )
}

/** It runs on while the connection is lost, which is when it matters most. */
function Countdown({ dueMs }: { dueMs: number }) {
  const [tick, setTick] = useState(0)
  const leftMs = Math.max(0, dueMs - performance.now())
  useEffect(() => {
    const timer = leftMs > 0 ? setTimeout(() => setTick(tick + 1), leftMs % 1000) : undefined
    return () => clearTimeout(timer)
  }, [tick, dueMs])
  const seconds = Math.ceil(leftMs / 1000)
  return (
    <strong role="timer">
      {Math.floor(seconds / 60)}:{String(seconds % 60).padStart(2, '0')}
    </strong>
  )
}
