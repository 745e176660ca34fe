import { within } from '../../support/waiting.ts'
import { demandResult, frameOf, openWebSocket, requestOf } from './wire.ts'

const register = frameOf(requestOf('IOConnector.1.register', { event: 'activity', id: 'bench' }))

/** Subscribes `count` clients to the simulated button. `press` toggles it, and gives the milliseconds until all know. */
export async function watchButton(t, server, count) {
  const subscribers = []
  while (subscribers.length < count) {
    const line = await openWebSocket(t, server)
    demandResult((await line.ask(register))[0])
    subscribers.push(line)
  }
  const hand = await openWebSocket(t, server)
  const levels = [1, 0].map((value) => frameOf(requestOf('Simulator.1.setpin', { id: 1, value })))
  let presses = 0
  return async function press() {
    const heard = new Promise((resolve, reject) => {
      let left = count
      const onMessages = () => --left === 0 && resolve(performance.now())
      for (const line of subscribers) Object.assign(line, { onMessages, onFailure: reject })
    })
    const startMs = performance.now()
    const answered = hand.ask(levels[presses++ % 2]).then(([answer]) => demandResult(answer))
    const [endMs] = await within(Promise.all([heard, answered]), 'the edge')
    return endMs - startMs
  }
}
