import type { Socket } from 'node:net'
import type { IClientOptions, IClientPublishOptions, IClientSubscribeOptions, IPublishPacket, MqttClient } from 'mqtt'
import { bounded } from '../../functions/client/waiting.ts'
import { codeOf, GatewayError, messageOf } from '../../functions/ports/errors.ts'
import { Slots } from './slots.ts'

export interface BrokerSetup {
  /** Without a login. */
  url: string
  options: IClientOptions
  /** The message is acknowledged when this has finished. If it fails, the connection ends unacknowledged. */
  onMessage(packet: IPublishPacket & { payload: Buffer }): unknown
}

/** What a goodbye may tell the broker. */
export interface Farewell {
  sessionExpiryInterval: number
}

/** MQTT 5 reason codes. */
const reason = { noSubscribers: 0x10, badLogin: 0x86, notAuthorized: 0x87, takenOver: 0x8e, tooLarge: 0x95 }
/** The most that a PUBLISH of ours adds to its topics, correlation data and payload. */
const framingBytes = 24
const connectTimeoutMs = 20_000
const goodbyeTimeoutMs = 1000

/**
 * One MQTT 5 connection. The package's own reconnecting and queueing are off: they would send old messages again,
 * in an order and at a time that is not ours to choose.
 */
export class BrokerConnection {
  /** Aborts when the connection ends, with a `GatewayError` as its reason. */
  readonly ended: AbortSignal
  /** The broker still had a session for this client. */
  resumed = false
  readonly #end = new AbortController()
  readonly #client: MqttClient
  readonly #unheard = new Set<number | undefined>()
  readonly #pending = new Set<(error: unknown) => void>()
  #inFlight = new Slots(1)
  #largestPacketBytes = Number.POSITIVE_INFINITY

  static async open(setup: BrokerSetup, signal: AbortSignal): Promise<BrokerConnection> {
    const { connect } = await import('mqtt')
    signal.throwIfAborted()
    const fixed = { protocolVersion: 5, reconnectPeriod: 0, connectTimeout: connectTimeoutMs } as const
    // The write cache is a table of 65,536 buffers.
    const client = connect(setup.url, { ...setup.options, ...fixed, resubscribe: false, writeCache: false })
    const connection = new BrokerConnection(client, setup)
    const giveUp = () => connection.drop('it was closed')
    signal.addEventListener('abort', giveUp)
    await connection
      .#ask((done) => client.once('connect', done))
      .finally(() => signal.removeEventListener('abort', giveUp))
    return connection
  }

  private constructor(client: MqttClient, { url, onMessage }: BrokerSetup) {
    this.ended = this.#end.signal
    this.#client = client
    ;(client.stream as Partial<Socket>).setNoDelay?.(true)
    client.handleMessage = (packet, acknowledge) => {
      if (this.ended.aborted) return
      new Promise((resolve) => resolve(onMessage(packet as IPublishPacket & { payload: Buffer }))).then(
        () => acknowledge(),
        (error) =>
          this.#finish(new GatewayError('ABORTED', `a message was not handled: ${messageOf(error)}`, { cause: error })),
      )
    }
    client.on('packetreceive', (packet) => {
      if (packet.cmd === 'puback' && packet.reasonCode === reason.noSubscribers) this.#unheard.add(packet.messageId)
      if (packet.cmd !== 'connack') return
      this.resumed = packet.sessionPresent
      this.#inFlight = new Slots(packet.properties?.receiveMaximum ?? 65535)
      this.#largestPacketBytes = packet.properties?.maximumPacketSize ?? Number.POSITIVE_INFINITY
    })
    client.on('error', (error) => this.#finish(explain(url, error)))
    // The package keeps quiet about socket errors that have no code.
    client.stream.on('error', (error) => this.#finish(explain(url, error)))
    client.on('disconnect', ({ reasonCode = 0 }) => {
      const why =
        reasonCode === reason.takenOver ? 'another client has the same id' : `reason 0x${reasonCode.toString(16)}`
      this.drop(`the broker at ${url} ended the connection: ${why}`)
    })
    client.on('close', () => this.drop(`the connection to ${url} closed`))
  }

  /** Whether a message is within the packet size that the broker announced. */
  takes(topic: string, payload: string, { properties }: IClientPublishOptions = {}): boolean {
    const { correlationData = '', responseTopic = '' } = properties ?? {}
    const bytes = Buffer.byteLength(topic + responseTopic + payload) + correlationData.length + framingBytes
    return bytes <= this.#largestPacketBytes
  }

  /**
   * Publishes with QoS 1. False if the broker says that nobody is subscribed. Rejects with `INVALID_INPUT_LENGTH` if
   * it is too large for the broker, `CONNECTION_CLOSED`, or the broker's refusal.
   */
  async publish(
    topic: string,
    payload: string,
    options: IClientPublishOptions = {},
    signal?: AbortSignal,
  ): Promise<boolean> {
    const tooLarge = () =>
      new GatewayError('INVALID_INPUT_LENGTH', `the broker takes no message of ${Buffer.byteLength(payload)} bytes`)
    if (!this.takes(topic, payload, options)) throw tooLarge()
    // The package does not keep to the broker's Receive Maximum by itself.
    return this.#inFlight.run(async () => {
      signal?.throwIfAborted()
      try {
        const sent = await this.#ask<{ messageId?: number } | undefined>((done, fail) =>
          this.#client.publish(topic, payload, { ...options, qos: 1 }, (error, packet) =>
            error ? fail(error) : done(packet),
          ),
        )
        return !this.#unheard.delete(sent?.messageId)
      } catch (error) {
        throw (error as { code?: unknown }).code === reason.tooLarge
          ? tooLarge()
          : this.#refusal(`publishing to ${topic}`, error)
      }
    })
  }

  async subscribe(filter: string, options: Omit<IClientSubscribeOptions, 'qos'> = {}): Promise<void> {
    await this.#ask((done, fail) => this.#client.subscribeAsync(filter, { ...options, qos: 1 }).then(done, fail)).catch(
      (error) => {
        throw this.#refusal(`a subscription to ${filter}`, error)
      },
    )
  }

  async unsubscribe(filter: string): Promise<void> {
    await this.#ask((done) => this.#client.unsubscribe(filter, done))
  }

  /** Says goodbye, so that the broker does not publish the will. */
  async close(properties?: Farewell): Promise<void> {
    await bounded<void>('a goodbye', { timeoutMs: goodbyeTimeoutMs }, ({ resolve }) => {
      if (this.ended.aborted) resolve()
      else this.#client.end(false, { properties }, () => resolve())
      return undefined
    }).catch(() => {})
    this.drop('it was closed')
  }

  drop(why: string): void {
    this.#finish(new GatewayError('CONNECTION_CLOSED', why))
  }

  #finish(error: GatewayError): void {
    if (this.ended.aborted) return
    this.#end.abort(error)
    for (const fail of this.#pending) fail(error)
    this.#client.end(true)
    this.#client.stream.destroy()
  }

  /** Something that the broker answers, unless the connection ends first. */
  #ask<Answer>(send: (done: (answer: Answer) => void, fail: (error: unknown) => void) => unknown): Promise<Answer> {
    return bounded<Answer>('the broker', {}, ({ resolve, reject }) => {
      this.ended.throwIfAborted()
      this.#pending.add(reject)
      send(resolve, reject)
      return () => this.#pending.delete(reject)
    })
  }

  #refusal(what: string, error: unknown): GatewayError {
    if (this.ended.aborted) return new GatewayError('CONNECTION_CLOSED', messageOf(this.ended.reason))
    const denied = (error as { code?: unknown }).code === reason.notAuthorized
    return new GatewayError(
      denied ? 'PRIVILIGED_REQUEST' : 'GENERAL',
      `the broker refused ${what} (${messageOf(error)})`,
    )
  }
}

function explain(url: string, error: Error): GatewayError {
  const { code } = error as { code?: unknown }
  if (code === reason.badLogin || code === reason.notAuthorized) {
    return new GatewayError('UNAUTHENTICATED', `the broker at ${url} refused the login (${error.message})`)
  }
  return new GatewayError('OPENING_FAILED', `no connection to the broker at ${url} (${codeOf(error) ?? error.message})`)
}
