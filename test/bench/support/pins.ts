import { within } from '../../support/waiting.ts'
import { demandResult, frameOf, openSubscriber, openWebSocket, requestOf } from './wire.ts'

/** Subscribes `count` clients to the simulated button. `press` toggles it, and resolves once all know. */
export async function watchButton(t, server, count) {
  const subscribers = []
  while (subscribers.length < count) subscribers.push(await openSubscriber(t, server, 'IOConnector', 'activity'))
  const hand = await openWebSocket(t, server)
  const levels = [1, 0].map((value) => frameOf(requestOf('Simulator.1.setpin', { id: 1, value })))
  let presses = 0
  return async function press() {
    const heard = new Promise((resolve, reject) => {
      let left = count
      const onMessages = () => --left === 0 && resolve()
      for (const line of subscribers) Object.assign(line, { onMessages, onFailure: reject })
    })
    const answered = hand.ask(levels[presses++ % 2]).then(([answer]) => demandResult(answer))
    await within(Promise.all([heard, answered]), 'the edge')
  }
}
