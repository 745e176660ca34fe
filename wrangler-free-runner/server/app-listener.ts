import { getRequestListener } from '@hono/node-server'
import { app } from '../../functions/app.ts'
import type { Runtime } from '../runtime.ts'
import { consoleFiles } from './console-files.ts'
import { peerOf } from './incoming.ts'

/** Hands Node's requests to the Hono app. */
export function appListener({ env, calls }: Runtime) {
  return getRequestListener((request, { incoming, outgoing }) => {
    const response = app.fetch(request, {
      ...env,
      peer: peerOf(incoming),
      consoleFiles,
      whenSent: (callback) => outgoing.on('finish', callback),
    })
    if (response instanceof Promise) calls.track(response)
    return response
  })
}
