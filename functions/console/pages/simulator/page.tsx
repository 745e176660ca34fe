import type { BuiltInServices, ParamsOf } from '../../../client/index.ts'
import { Field, Options } from '../../ui/controls.tsx'
import { Card, Loaded } from '../../ui/layout.tsx'
import { InputLevels, usePins } from '../pins.tsx'
import { SimulatedDevices } from './devices.tsx'
import { InlineForm } from './form.tsx'

type Security = ParamsOf<BuiltInServices, 'Simulator.addnetwork'>['security']
const securities: Security[] = ['WPA2', 'WPA3', 'Enterprise', 'WEP', 'Open']

export function SimulatorPage() {
  const pins = usePins()
  return (
    <>
      <p class="simulated">
        These controls change a make-believe world around the gateway. No real radio or pin is touched.
      </p>
      <Card title="Simulated inputs">
        <Loaded query={pins}>
          {(all) => (
            <div class="body switches">
              <InputLevels pins={all} onChange={pins.reload} />
            </div>
          )}
        </Loaded>
      </Card>
      <Card title="Simulated Wi-Fi networks">
        <InlineForm
          verb="Add network"
          done="The next scan finds it."
          run={(gateway, value) =>
            gateway.call('Simulator.addnetwork', {
              ssid: value('ssid'),
              security: value('security') as Security,
              secret: value('secret') || undefined,
            })
          }
        >
          <Field label="Network to add">
            <input name="ssid" required />
          </Field>
          <Field label="Security">
            <select name="security">
              <Options values={securities} />
            </select>
          </Field>
          <Field label="Password">
            <input name="secret" placeholder="squall-secret" autocomplete="off" />
          </Field>
        </InlineForm>
        <InlineForm
          verb="Remove network"
          done="It is off the air."
          run={(gateway, value) => gateway.call('Simulator.removenetwork', { ssid: value('ssid') })}
        >
          <Field label="Network to remove">
            <input name="ssid" required />
          </Field>
        </InlineForm>
      </Card>
      <SimulatedDevices />
    </>
  )
}
