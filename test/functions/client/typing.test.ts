import { spawnSync } from 'node:child_process'
import { resolve } from 'node:path'
import t from 'tap'
import { scratch } from '../../support/gateway.ts'

t.test('right calls compile with their types, and wrong ones do not', async (t) => {
  const project = scratch(t, {
    'tsconfig.json': {
      extends: resolve('tsconfig.json'),
      compilerOptions: { typeRoots: [resolve('node_modules/@types')] },
      include: [resolve('test/functions/client/typing.sample.ts')],
    },
  })
  const { status, stdout } = spawnSync('node_modules/.bin/tsc', ['--project', project], { encoding: 'utf8' })
  t.strictSame({ status, stdout }, { status: 0, stdout: '' })
})
