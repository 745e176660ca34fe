import type { PluginEntry } from '../configuration/plugin-entry.ts'
import { isPlugin } from '../configuration/root.ts'

/** The part of a `Service` that its entry fixes. */
export class ConfiguredService {
  readonly entry: PluginEntry

  constructor(entry: PluginEntry) {
    this.entry = entry
  }

  get callsign() {
    return this.entry.callsign
  }
  get classname() {
    return this.entry.classname
  }
  get locator() {
    return this.entry.locator
  }
  get startmode() {
    return this.entry.startmode
  }
  get resumed() {
    return this.entry.resumed
  }
  get precondition() {
    return this.entry.precondition
  }
  get control() {
    return this.entry.control
  }
  get termination() {
    return this.entry.termination.map((subsystem) => `!${subsystem}`)
  }
  get isPlugin() {
    return isPlugin(this.entry)
  }
}
