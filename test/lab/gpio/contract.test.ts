import { spawnSync } from 'node:child_process'
import t from 'tap'
import { KernelGpio } from '../../../adapters/gpio/kernel.ts'
import { ioctls, layouts } from '../../../adapters/gpio/uapi.ts'
import { gpioContract } from '../../contract/gpio.ts'
import { bench } from './bench.ts'

t.test("the layouts are those of the kernel's header, on 32-bit CPUs too", async (t) => {
  const facts = [
    ...Object.entries(ioctls).map(([name, number]) => `${name} == ${number}u`),
    ...Object.entries(layouts).flatMap(([name, { size, ...fields }]) => [
      `sizeof(struct ${name}) == ${size}`,
      ...Object.entries(fields).map(([field, at]) => `__builtin_offsetof(struct ${name}, ${field}) == ${at}`),
    ]),
  ]
  const input = `#include <linux/gpio.h>\n${facts.map((fact) => `_Static_assert(${fact}, "${fact}");`).join('\n')}`
  const thirtyTwoBits = ['-m32', '-I/usr/include/x86_64-linux-gnu']
  for (const flags of process.arch === 'x64' ? [[], thirtyTwoBits] : [[]]) {
    const { status, stderr } = spawnSync(process.env.LAB_CC ?? 'gcc-12', [...flags, '-fsyntax-only', '-xc', '-'], {
      input,
    })
    t.equal(status, 0, `${flags[0] ?? 'native'} ${stderr}`)
  }
})

gpioContract(t, new KernelGpio(), bench)
