import { render } from 'preact'
import { Shell } from './shell.tsx'
import { SignIn } from './sign-in.tsx'
import { SessionContext, useConnection } from './state/session.ts'
import { startTheme } from './state/theme.ts'

function Console() {
  const { session, refusal, connecting, signIn } = useConnection()
  if (session) {
    return (
      <SessionContext.Provider value={session}>
        <Shell />
      </SessionContext.Provider>
    )
  }
  return refusal ? (
    <SignIn refusal={refusal} connecting={connecting} signIn={signIn} />
  ) : (
    <p class="splash">Connecting…</p>
  )
}

startTheme()
render(<Console />, document.getElementById('console') ?? document.body)
