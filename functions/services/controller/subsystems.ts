import { Type } from '@sinclair/typebox'
import { subsystemNames } from '../../ports/subsystems.ts'
import { Enumeration } from '../../rpc/schema.ts'
import { event, property } from './kit.ts'

const States = Type.Array(Type.Object({ subsystem: Enumeration(subsystemNames), active: Type.Boolean() }))

const subsystems = property({
  name: 'subsystems',
  summary: 'Which subsystems are active.',
  value: States,
  get: (c) => c.env.subsystems.list(),
})

export const subsystemchange = event({
  name: 'subsystemchange',
  summary: 'The subsystems that changed.',
  params: States,
})

export const subsystemMembers = [subsystems, subsystemchange]
