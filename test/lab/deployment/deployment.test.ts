// lab: starts its own guests
import { spawnSync } from 'node:child_process'
import { cpSync, rmSync } from 'node:fs'
import { join, resolve } from 'node:path'
import t from 'tap'
import { compile } from '../../runner/compile.js'
import { scratch } from '../../support/gateway.ts'

t.test("the manual's commands deploy a gateway that works as its own user, under systemd", async (t) => {
  const [outdir, logs] = [`.build/deployment-${process.pid}`, resolve(`.build/lab-logs-${process.pid}`)]
  t.teardown(() => rmSync(outdir, { recursive: true, force: true }))
  const [steps] = await compile(['test/lab/deployment/steps.ts'], outdir)
  const contents = join(scratch(t), 'package')
  for (const name of ['package.json', 'dist', 'docs']) cpSync(name, join(contents, name), { recursive: true })

  const options = ['--with', 'wifi,bluetooth,gpio,uinput,systemd', '--timeout', '1150', '--out', logs]
  const guest = spawnSync('test/lab/run.sh', [...options, '--', process.execPath, steps, contents], {
    encoding: 'utf8',
  })
  t.comment(guest.stdout + guest.stderr)
  if (t.equal(guest.status, 0, `the steps pass, or leave their logs in ${logs}`)) rmSync(logs, { recursive: true })
})
