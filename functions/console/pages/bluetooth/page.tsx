import { useEffect, useState } from 'preact/hooks'
import { AccessoryDiscoveryState, type Client } from '../../../client/index.ts'
import { useEvent, useQuery } from '../../state/live.ts'
import { useRunning } from '../../state/services.ts'
import { useSession } from '../../state/session.ts'
import { Action } from '../../ui/controls.tsx'
import { Card, Empty, facts, Loaded, Row, Rows } from '../../ui/layout.tsx'
import { type Accessory, kindOf, PairedRow, useUpdates } from './accessory.tsx'
import { GatewayRinger } from './ringer.tsx'

const protocol = 'BLUETOOTH'

async function readPaired(gateway: Client): Promise<Accessory[]> {
  const paired = await gateway.call('AccessoryControl.getAccessoryList', { accessoryList: 'PAIRED' })
  return Promise.all(
    paired.map((basics) =>
      gateway
        .call('AccessoryControl.getAccessoryInfo', { accessoryIdentity: basics.identity, needExtraInfo: true })
        // It may have been unpaired meanwhile.
        .catch(() => ({ basics })),
    ),
  )
}

export function BluetoothPage() {
  const updates = useUpdates()
  const paired = useQuery(readPaired, {
    on: [
      'AccessoryControl.onAccessoryPairingStateChange',
      'AccessoryControl.onAccessoryConnectionStateChange',
      'AccessoryControl.onAccessoryInfoUpdate',
      'AccessoryControl.onAccessoryRingStateChange',
      'AccessoryControl.onAccessoryDfuStateChange',
    ],
    everyMs: 10_000,
  })
  return (
    <>
      <Card title="Paired">
        <Loaded query={paired}>
          {(all) =>
            all.length === 0 ? (
              <Empty title="Nothing is paired yet">Put a device into pairing mode, and search for it below.</Empty>
            ) : (
              <Rows>
                {all.map((each) => (
                  <PairedRow key={each.basics.identity} accessory={each} update={updates[each.basics.identity]} />
                ))}
              </Rows>
            )
          }
        </Loaded>
      </Card>
      {paired.data && <Nearby paired={paired.data} />}
      {useRunning('Ringer') && <GatewayRinger />}
    </>
  )
}

function Nearby({ paired }: { paired: Accessory[] }) {
  const { online } = useSession()
  const [searching, setSearching] = useState(false)
  const found = useQuery(
    (gateway) => gateway.call('AccessoryControl.getAccessoryList', { accessoryList: 'DISCOVERED' }),
    {
      on: ['AccessoryControl.onAccessoryDiscovery', 'AccessoryControl.onAccessoryDiscoveryStateChange'],
    },
  )
  useEvent('AccessoryControl.onAccessoryDiscoveryStateChange', ({ accessoryDiscoveryState }) =>
    setSearching(accessoryDiscoveryState === AccessoryDiscoveryState.STARTED),
  )
  useEffect(() => setSearching(false), [online])
  const search = (gateway: Client) =>
    searching
      ? gateway.call('AccessoryControl.cancelAccessoryDiscovery', { protocol })
      : gateway.call('AccessoryControl.startAccessoryDiscovery', { protocol, category: 'ANY' })
  const beVisible = (gateway: Client) =>
    gateway.call('AccessoryControl.setLocalDeviceVisibility', {
      protocol,
      visibility: 'CONNECTABLE_DISCOVERABLE',
      duration: 120,
    })
  const actions = (
    <>
      <Action run={beVisible} done="For two minutes, devices can find the gateway and ask to pair.">
        Make visible
      </Action>
      <Action look="primary" run={search}>
        {searching ? 'Stop searching' : 'Search'}
      </Action>
    </>
  )
  return (
    <Card title="Nearby" actions={actions}>
      <Loaded query={found}>
        {(all) => {
          const fresh = all.filter(({ identity }) => !paired.some(({ basics }) => basics.identity === identity))
          if (fresh.length === 0)
            return <Empty title={searching ? 'Searching…' : 'No new devices'}>A search takes 30 seconds.</Empty>
          return (
            <Rows>
              {fresh.map((basics) => (
                <Row
                  key={basics.identity}
                  title={basics.name || 'Unnamed device'}
                  detail={facts(kindOf(basics), basics.identity)}
                >
                  <Action
                    run={(gateway) =>
                      gateway.call('AccessoryControl.pairAccessory', { accessoryIdentity: basics.identity })
                    }
                  >
                    Pair
                  </Action>
                </Row>
              ))}
            </Rows>
          )
        }}
      </Loaded>
    </Card>
  )
}
