import type { Client } from '../../../client/index.ts'
import { formatClock, inWords } from '../../format.ts'
import { isRunning, type Service, useServices } from '../../state/services.ts'
import { Action } from '../../ui/controls.tsx'
import { Badge, Card, Empty, Failure, facts, Loaded, Row, Rows, type Tone } from '../../ui/layout.tsx'
import { type History, useHistory } from './history.ts'
import { MemoryPlot, type Plotted } from './plot.tsx'

export function ServicesPage() {
  const services = useServices()
  const { memory, memoryError, happenings } = useHistory()
  const count = services.data && `${services.data.filter(isRunning).length} of ${services.data.length} running`
  return (
    <>
      <Card title="Memory" actions={<span class="muted">Resident, in MiB</span>}>
        {memory.size > 0 ? (
          <div class="plots">
            {plotsOf(memory, services.data ?? []).map((plot) => (
              <MemoryPlot key={plot.callsign} {...plot} />
            ))}
          </div>
        ) : memoryError || services.error ? (
          <Failure error={memoryError ?? services.error} />
        ) : (
          <Empty title="No samples yet">A service is plotted here while Monitor runs and samples its memory.</Empty>
        )}
      </Card>
      <div class="columns">
        <Card title="State" actions={<span class="muted">{count}</span>}>
          <Loaded query={services}>
            {(all) => (
              <Rows>
                {all.map((service) => (
                  <ServiceRow key={service.callsign} service={service} />
                ))}
              </Rows>
            )}
          </Loaded>
        </Card>
        <Card title="Activity">
          {happenings.length === 0 && <Empty title="All quiet">Starts, stops and restarts appear here.</Empty>}
          <Rows>
            {happenings.map(({ id, callsign, text, timeMs, failure }) => (
              <Row key={id} title={callsign} detail={<span class={failure ? 'alarming' : ''}>{text}</span>}>
                <time class="muted">{formatClock(timeMs)}</time>
              </Row>
            ))}
          </Rows>
        </Card>
      </div>
    </>
  )
}

/** Services that share a process and a limit would have the same plot, so the first stands for them all. */
function plotsOf(memory: History['memory'], services: readonly Service[]): Plotted[] {
  const plots = new Map<string, Plotted>()
  for (const [callsign, series] of memory) {
    const pid = services.find((service) => service.callsign === callsign)?.pid
    const key = pid === undefined ? callsign : `${pid} ${series.limitBytes}`
    const first = plots.get(key)
    if (first) first.sharers.push(callsign)
    else plots.set(key, { callsign, series, sharers: [] })
  }
  return [...plots.values()]
}

function toneOf(service: Service): Tone {
  if (service.state === 'Activated' || service.state === 'Resumed') return 'good'
  if (service.state !== 'Deactivated' && service.state !== 'Unavailable') return 'warn'
  return service.failure ? 'bad' : 'plain'
}

function ServiceRow({ service }: { service: Service }) {
  const { reload } = useServices()
  const { callsign, classname, state, pid, failure, precondition } = service
  const running = isRunning(service)
  const order = (verb: 'activate' | 'deactivate' | 'resume') => (gateway: Client) =>
    gateway.call(`Controller.${verb}`, { callsign }).finally(reload)
  const detail = facts(
    classname !== callsign && classname,
    pid !== undefined && `Process ${pid}`,
    state === 'Precondition' && `Waits for ${precondition?.join(', ')}`,
    !running && failure,
  )
  const stopping = { title: `Stop ${callsign}?`, text: 'Monitor does not restart a service that you stop.' }
  return (
    <Row title={callsign} badge={<Badge tone={toneOf(service)}>{inWords(state)}</Badge>} detail={detail}>
      {state === 'Suspended' && <Action run={order('resume')}>Resume</Action>}
      {classname !== 'Controller' && (
        <Action look="quiet" run={order(running ? 'deactivate' : 'activate')} confirm={running ? stopping : undefined}>
          {running ? 'Stop' : 'Start'}
        </Action>
      )}
    </Row>
  )
}
