import { isGatewayError } from '../client/index.ts'
import type { Refusal } from './state/session.ts'
import { Field, submitted } from './ui/controls.tsx'
import { Problem } from './ui/layout.tsx'

interface SignInProps {
  refusal: Refusal
  connecting: boolean
  signIn(token: string): Promise<void>
}

export function SignIn({ refusal: { error, hadToken }, connecting, signIn }: SignInProps) {
  const merelyAsked = !hadToken && isGatewayError(error, 'UNAUTHENTICATED')
  return (
    <main class="sign-in">
      <form class="card stack" onSubmit={submitted((value) => connecting || signIn(value('token').trim()))}>
        <img src="console/icon.svg" alt="" width="40" height="40" />
        <h1>Sign in to {location.hostname}</h1>
        <Field label="Token" hint="It is kept in this tab until you close it or sign out.">
          <input name="token" type="password" autocomplete="current-password" autofocus />
        </Field>
        {!merelyAsked && <Problem error={error} />}
        <button type="submit" class="primary" aria-busy={connecting}>
          Sign in
        </button>
        <p class="muted">
          Use the one in <code>admin.token</code> in the gateway's state folder, or make one there:
        </p>
        <pre>squall token create --name me --scope '*:*'</pre>
      </form>
    </main>
  )
}
