import { execFileSync } from 'node:child_process'
import t from 'tap'
import { formatForPeople } from '../../../wrangler-free-runner/cli/output.ts'
import { program, squall, startSquall } from '../../support/gateway.ts'
import { only } from '../../support/lean.ts'

t.test('a list becomes the columns that fit, and one object a line for each field', async (t) => {
  const rows = [
    { deep: { figure: 1 }, name: 'a', tags: ['x', 'y'] },
    { deep: { figure: 22 }, name: 'longer' },
  ]
  t.equal(formatForPeople(rows, 80), 'name    tags  deep.figure\na       x, y  1\nlonger        22')
  t.equal(formatForPeople(rows, 12), 'name    tags\na       x, y\nlonger\n(1 more fields with --json)')
  t.equal(formatForPeople([rows[1]], 80), 'deep.figure  22\nname         longer')
  t.strictSame(
    [null, [], {}, ['a', 'b'], 7].map((value) => formatForPeople(value, 80)),
    ['null', '[]', '{}', 'a\nb', '7'],
  )
})

t.test('a name cannot send the terminal an escape sequence', async (t) => {
  t.equal(formatForPeople({ ssid: '\x1b[2J\n' }, 80), 'ssid  \\u001b[2J\\u000a')
})

t.test('the commands', async (t) => {
  const { url } = await startSquall(t, { config: { plugins: only() } })
  const onTerminal = (flags) =>
    execFileSync('script', ['-qec', `"$NODE" "$SQUALL" call subsystems --url ${url} ${flags}`, '/dev/null'], {
      env: { ...process.env, NODE: process.execPath, SQUALL: program },
      encoding: 'utf8',
    })
  t.match(onTerminal(''), /^subsystem +active\r\nPlatform +true/, 'print a table on a terminal')
  t.equal(JSON.parse(onTerminal('--json')).length, 15, 'unless told not to')
  t.match(await squall(['call', 'Controller.1.subsytems', '--url', url]), {
    code: 1,
    stderr: /did you mean "subsystems"/,
  })
  t.match(await squall(['call', 'controler.1.version', '--url', url]), { code: 1, stderr: /did you mean "Controller"/ })
  t.match((await squall(['help', 'call'])).stdout, /Examples:\n {2}squall call /)
  t.match((await squall(['token', 'revoke', '--help'])).stdout, /Examples:\n {2}squall token revoke \w+\n$/)
})
