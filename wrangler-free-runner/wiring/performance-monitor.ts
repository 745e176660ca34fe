import type { PayloadCodec } from '../../functions/ports/payloads.ts'
import { performanceMonitor } from '../../functions/services/performance-monitor/index.ts'
import { wasmCodec } from '../../wasm/payload.ts'
import { wire } from '../lifecycle/wiring.ts'
import { bufferCodec } from '../performance/buffer-codec.ts'

export const performanceMonitorWiring = wire(performanceMonitor, {
  byDefault: () => ({}),
  open() {
    const codecs: { wasm?: PayloadCodec; buffer?: PayloadCodec } = {}
    return {
      codec(name) {
        codecs[name] ??= name === 'wasm' ? wasmCodec() : bufferCodec()
        return codecs[name]
      },
      benchmark: { running: false },
    }
  },
})
