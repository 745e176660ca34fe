import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdirSync, readFileSync, readlinkSync, rmdirSync, writeFileSync } from 'node:fs'
import { basename } from 'node:path'
import { until } from '../../support/waiting.ts'

const farSide = '/run/lab/gpio'
const tracing = '/sys/kernel/tracing'
const text = (file) => readFileSync(file, 'utf8').trim()
const levelOn = (folder) => (line) => Number(text(`${folder}/sim_gpio${line}/value`))

/** The far side of the chip that guest/gpio.sh makes, as test/contract/gpio.ts describes it. */
export const bench = {
  chip: basename(readlinkSync(farSide)),
  /** The emulated CPU can take far longer than a real bounce between two writes. */
  debounceMs: 500,
  pull: (line, level) => writeFileSync(`${farSide}/sim_gpio${line}/pull`, level ? 'pull-up' : 'pull-down'),
  level: levelOn(farSide),

  /** The trace numbers lines its own way, so this sees them all: drive only one. */
  record() {
    writeFileSync(`${tracing}/events/gpio/gpio_value/enable`, '1')
    writeFileSync(`${tracing}/trace`, '')
    return () => [...text(`${tracing}/trace`).matchAll(/gpio_value: \d+ set (\d)/g)].map((match) => Number(match[1]))
  },

  async occupy(line) {
    const holder = spawn('gpioset', ['--mode=signal', bench.chip, `${line}=1`], { stdio: 'ignore' })
    await until(() => bench.level(line) === 1)
    return () => holder.kill() && once(holder, 'exit')
  },

  plug(label) {
    const device = `/sys/kernel/config/gpio-sim/${label}`
    mkdirSync(`${device}/bank0`, { recursive: true })
    writeFileSync(`${device}/bank0/label`, label)
    writeFileSync(`${device}/bank0/num_lines`, '8')
    writeFileSync(`${device}/live`, '1')
    return {
      level: levelOn(`/sys/devices/platform/${text(`${device}/dev_name`)}/${text(`${device}/bank0/chip_name`)}`),
      unplug() {
        writeFileSync(`${device}/live`, '0')
        for (const folder of [`${device}/bank0`, device]) rmdirSync(folder)
      },
    }
  },
}
