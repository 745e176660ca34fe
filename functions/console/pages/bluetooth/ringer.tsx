import { useQuery } from '../../state/live.ts'
import { Action } from '../../ui/controls.tsx'
import { Badge, Card, Row, Rows } from '../../ui/layout.tsx'

const ringSeconds = 30

/** The parameters that silence what rings, or ring both sides of what is silent. */
export function toggleRing(rings: boolean) {
  return { left: !rings, right: !rings, timeout: rings ? undefined : ringSeconds }
}

export function GatewayRinger() {
  const { data } = useQuery((gateway) => gateway.get('Ringer.state'), { on: ['Ringer.statechange'] })
  if (!data) return null
  const rings = data.left || data.right
  const detail =
    data.components > 0
      ? `Sounds for ${ringSeconds} seconds, so that somebody can find it.`
      : 'Ringer has no speaker or buzzer configured.'
  return (
    <Card title="This gateway">
      <Rows>
        <Row title="Ringer" badge={rings && <Badge tone="warn">Ringing</Badge>} detail={detail}>
          {data.components > 0 && (
            <Action run={(gateway) => gateway.call('Ringer.ring', toggleRing(rings))}>
              {rings ? 'Stop ringing' : 'Ring'}
            </Action>
          )}
        </Row>
      </Rows>
    </Card>
  )
}
