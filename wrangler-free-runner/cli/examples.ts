import type { Command } from 'commander'

const examples: Record<string, string[]> = {
  squall: ['dev', 'call Controller.1.services', 'watch Monitor', 'help call'],
  dev: ['dev', 'dev --port 0 --config gateway.json'],
  serve: ['serve --config /etc/squall/config.json --state /var/lib/squall'],
  check: ['check --config gateway.json'],
  call: [
    'call Monitor.1.status@Processes',
    `call Controller.1.deactivate '{"callsign":"Monitor"}'`,
    'call IOConnector.1.pins --json',
  ],
  watch: ['watch', 'watch WifiControl Monitor.action'],
  logs: ['logs --category Error Crash', 'logs --module Monitor --full'],
  token: [
    'token create --name backend --scope Monitor:read WifiControl:write --expires 30d',
    'token list',
    'token revoke backend',
  ],
  backup: ['backup gateway.db'],
  restore: ['restore gateway.db'],
  doctor: ['doctor --config /etc/squall/config.json'],
  host: ['host --plugins ./plugins --key-file host.key --state ./host-state'],
  fleet: [
    'fleet list --url mqtts://broker.example',
    `fleet call 'shop-*' Monitor.1.status --max-failures 3 --url mqtts://broker.example`,
  ],
}

/** Ends the help of the program and of each of its commands with examples. */
export function addExamples(program: Command): void {
  for (const command of [program, ...program.commands]) {
    const lines = examples[command.name()]?.map((example) => `  squall ${example}`)
    if (lines) command.addHelpText('after', `\nExamples:\n${lines.join('\n')}`)
  }
}
