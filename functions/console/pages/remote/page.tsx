import { useState } from 'preact/hooks'
import { AccessoryCategory, type Client, isGatewayError } from '../../../client/index.ts'
import { useEvent, useQuery } from '../../state/live.ts'
import { Action, Switch } from '../../ui/controls.tsx'
import { Card, Empty, facts, Loaded, Row, Rows } from '../../ui/layout.tsx'
import { Simulated } from '../../ui/needs.tsx'
import { Voice } from './voice.tsx'

/** Null while no remote is assigned. What a remote does not have, or has not told yet, is undefined. */
async function readRemote(gateway: Client) {
  const address = await gateway.get('BluetoothRemoteControl.device').catch((error) => {
    if (!isGatewayError(error, 'ILLEGAL_STATE')) throw error
  })
  if (!address) return null
  const unknown = () => undefined
  const [metadata, battery, voice, profile] = await Promise.all([
    gateway.get('BluetoothRemoteControl.metadata').catch(unknown),
    gateway.get('BluetoothRemoteControl.batterylevel').catch(unknown),
    gateway.get('BluetoothRemoteControl.voicecontrol').catch(unknown),
    gateway.get('BluetoothRemoteControl.audioprofile').catch(unknown),
  ])
  return { address, metadata, battery, voice, profile }
}

export function RemotePage() {
  const [key, setKey] = useState<string>()
  const remote = useQuery(readRemote, { on: ['BluetoothRemoteControl.batterylevelchange'], everyMs: 5000 })
  useEvent('BluetoothRemoteControl.keypress', ({ code, pressed }) => pressed && setKey(`Last key ${code}`))
  if (!remote.data) {
    return (
      <Card title="Voice remote">
        <Loaded query={remote}>{() => <Candidates onAssigned={remote.reload} />}</Loaded>
      </Card>
    )
  }

  const { address, metadata, battery, voice = false, profile } = remote.data
  const setVoice = (gateway: Client, on: boolean) =>
    gateway.set('BluetoothRemoteControl.voicecontrol', on).finally(remote.reload)
  return (
    <>
      <Card title="Voice remote">
        <Rows>
          <Row
            title={metadata?.name || address}
            detail={facts(address, metadata?.model, battery !== undefined && `Battery ${battery}%`, key)}
          >
            <Action
              look="quiet"
              confirm={{ title: 'Release this remote?', text: 'Its keys and voice stop working. It stays paired.' }}
              run={(gateway) => gateway.call('BluetoothRemoteControl.revoke').finally(remote.reload)}
            >
              Release
            </Action>
          </Row>
        </Rows>
      </Card>
      <Card title="Voice" actions={profile && <Switch label="Voice" on={voice} set={setVoice} />}>
        {!profile && <Empty title="This remote has no voice service that the gateway knows" />}
        {profile && (voice ? <Voice profile={profile} /> : <Empty title="Voice is switched off" />)}
      </Card>
      <Simulated>
        <Action run={(gateway) => gateway.call('Simulator.speak', { address })}>Speak</Action>
        <Action run={(gateway) => gateway.call('Simulator.presskey', { address, code: 40 })}>Press Enter</Action>
      </Simulated>
    </>
  )
}

async function readCandidates(gateway: Client) {
  const list = (accessoryList: 'PAIRED' | 'DISCOVERED') =>
    gateway.call('AccessoryControl.getAccessoryList', { accessoryList })
  const known = (await Promise.all([list('PAIRED'), list('DISCOVERED')])).flat()
  const remotes = known.filter(({ category }) => category === AccessoryCategory.REMOTE_CONTROLLER)
  return [...new Map(remotes.map((remote) => [remote.identity, remote])).values()]
}

function Candidates({ onAssigned }: { onAssigned(): void }) {
  const candidates = useQuery(readCandidates, { on: ['AccessoryControl.onAccessoryDiscovery'] })
  const search = (gateway: Client) =>
    gateway.call('AccessoryControl.startAccessoryDiscovery', { protocol: 'BLUETOOTH', category: 'REMOTE_CONTROLLER' })
  return (
    <Loaded query={candidates}>
      {(remotes) => (
        <>
          <Empty title="No remote is assigned">
            <p>Put one into pairing mode and search for it. The gateway then takes its keys and its voice.</p>
            <Action look="primary" run={search} done="Searching for 30 seconds.">
              Search for remotes
            </Action>
          </Empty>
          <Rows>
            {remotes.map(({ identity: address, name }) => (
              <Row key={address} title={name || 'Unnamed remote'} detail={address}>
                <Action
                  run={(gateway) => gateway.call('BluetoothRemoteControl.assign', { address }).finally(onAssigned)}
                >
                  Use this remote
                </Action>
              </Row>
            ))}
          </Rows>
        </>
      )}
    </Loaded>
  )
}
