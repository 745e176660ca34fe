import { useState } from 'preact/hooks'
import { refusalIn } from '../../../client/errors.ts'
import { hasWords } from '../../format.ts'
import { useQuery } from '../../state/live.ts'
import { baseUrl, useSession } from '../../state/session.ts'
import { Card, Empty, Loaded } from '../../ui/layout.tsx'
import { type Member, membersOf } from './description.ts'
import { TryIt } from './try.tsx'

async function readMembers(token: string | undefined): Promise<Member[]> {
  const response = await fetch(new URL('openrpc.json', baseUrl), {
    headers: token ? { authorization: `Bearer ${token}` } : {},
  })
  if (!response.ok) throw refusalIn(await response.text()) ?? new Error(`the gateway answered ${response.status}`)
  return membersOf(await response.json())
}

export function ApiPage() {
  const { token } = useSession()
  const members = useQuery(() => readMembers(token))
  return <Loaded query={members}>{(all) => <Explorer members={all} />}</Loaded>
}

function Explorer({ members }: { members: Member[] }) {
  const [text, setText] = useState('')
  const [chosen, setChosen] = useState(members[0])
  const found = members.filter(({ name, summary = '' }) => hasWords(`${name} ${summary}`, text))
  const keyOf = ({ kind, name }: Member) => `${kind} ${name}`
  return (
    <div class="explorer">
      <Card title="Members" actions={<span class="muted">{found.length}</span>}>
        <div class="body stack">
          <input
            type="search"
            aria-label="Search the API"
            placeholder="Search"
            onInput={(event) => setText(event.currentTarget.value)}
          />
          {found.length === 0 ? (
            <Empty title="Nothing matches" />
          ) : (
            <select
              size={10}
              aria-label="Member"
              value={chosen && keyOf(chosen)}
              onChange={(event) => setChosen(members.find((member) => keyOf(member) === event.currentTarget.value))}
            >
              {[...new Set(found.map(({ callsign }) => callsign))].map((callsign) => (
                <optgroup key={callsign} label={callsign}>
                  {found
                    .filter((member) => member.callsign === callsign)
                    .map((member) => (
                      <option key={keyOf(member)} value={keyOf(member)}>
                        {member.name.slice(`${callsign}.1.`.length)}
                        {` · ${callsign}`}
                      </option>
                    ))}
                </optgroup>
              ))}
            </select>
          )}
        </div>
      </Card>
      {chosen && <TryIt key={keyOf(chosen)} member={chosen} />}
    </div>
  )
}
