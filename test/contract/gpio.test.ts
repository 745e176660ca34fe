import t from 'tap'
import { SimulatedChip, SimulatedGpio } from '../../adapters/gpio/simulated.ts'
import { gpioContract } from './gpio.ts'

const driver = new SimulatedGpio()
const chip = driver.plug(new SimulatedChip('gpiochip0', 'bench', 32))
chip.names.set(20, 'BUTTON').set(21, 'TWIN').set(22, 'TWIN')

gpioContract(t, driver, {
  chip: chip.name,
  debounceMs: 20,
  pull: (line, level) => chip.line(line).pull(level),
  level: (line) => chip.line(line).level,
  record(line) {
    const driven = []
    chip.line(line).onDriven = (level) => driven.push(level)
    return () => driven
  },
  occupy: (line) =>
    driver.request({ chip: chip.name, line }, { direction: 'output', level: 0 }, () => {}, 'gpioset').release,
  plug(label) {
    const added = driver.plug(new SimulatedChip('gpiochip1', label, 8))
    return { level: (line) => added.line(line).level, unplug: () => driver.unplug(added) }
  },
})
