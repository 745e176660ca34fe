import { readFileSync, writeFileSync } from 'node:fs'
import { daemon } from '../daemons.ts'

const commandFile = '/run/lab/daemons/bluetoothd/command'
const usualCommand = readFileSync(commandFile, 'utf8')

/** Restarts bluetoothd with further arguments. Without any, it goes back to the usual ones. */
export async function runBluetoothd(...moreArguments) {
  const command = usualCommand + moreArguments.map((each) => `${each}\0`).join('')
  if (command === readFileSync(commandFile, 'utf8')) return
  writeFileSync(commandFile, command)
  await daemon('bluetoothd').restart()
}
