import { within } from '../../support/waiting.ts'
import { demandResult, frameOf, openSubscriber, openWebSocket, requestOf } from './wire.ts'

/** Subscribes `count` clients to the simulated button. `press` toggles it, by default with a call, and resolves once all know. */
export async function watchButton(t, server, count) {
  const subscribers = []
  while (subscribers.length < count) subscribers.push(await openSubscriber(t, server, 'IOConnector', 'activity'))
  const hand = await openWebSocket(t, server)
  const requests = [0, 1].map((value) => frameOf(requestOf('Simulator.1.setpin', { id: 1, value })))
  const byCall = async (level) => demandResult((await hand.ask(requests[level]))[0])
  let presses = 0
  return async function press(setLevel = byCall) {
    const heard = new Promise((resolve, reject) => {
      let left = count
      const onMessages = () => --left === 0 && resolve()
      for (const line of subscribers) Object.assign(line, { onMessages, onFailure: reject })
    })
    await within(Promise.all([heard, setLevel(++presses % 2)]), 'the edge')
  }
}
