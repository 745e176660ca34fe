import { setTimeout as delay } from 'node:timers/promises'
import { within } from '../../support/waiting.ts'
import { demandResult } from './wire.ts'

export const times = (count, make) => Array.from({ length: count }, (_, n) => make(n))

/** Keeps all of `requests` in flight on each line for a while. Gives the answers a second. */
export async function callsPerSecond(lines, requests, durationMs = 400) {
  // From any place in the cycle of requests, a run of them is one slice, and so one write.
  const cycle = Buffer.concat([...requests, ...requests])
  const size = requests[0].length
  const startMs = performance.now()
  let answered = 0
  const keepBusy = (line) =>
    new Promise((resolve, reject) => {
      let inFlight = 0
      let next = 0
      const send = (count) => {
        line.socket.write(cycle.subarray(next * size, (next + count) * size))
        next = (next + count) % requests.length
        inFlight += count
      }
      line.onFailure = reject
      line.onMessages = (messages) => {
        messages.forEach(demandResult)
        answered += messages.length
        inFlight -= messages.length
        if (performance.now() - startMs < durationMs) send(messages.length)
        else if (inFlight === 0) resolve()
      }
      send(requests.length)
    })
  await within(Promise.all(lines.map(keepBusy)), 'the answers')
  return (answered * 1000) / (performance.now() - startMs)
}

/** The microseconds of each of `count` calls, made one after the other. */
export function roundTrips(line, request, { count, pauseMs }) {
  const measure = async () => {
    const samples = []
    while (samples.length < count) {
      if (pauseMs) await delay(pauseMs)
      const startMs = performance.now()
      const [answer] = await line.ask(request)
      samples.push((performance.now() - startMs) * 1000)
      demandResult(answer)
    }
    return samples
  }
  return within(measure(), 'the answers')
}
