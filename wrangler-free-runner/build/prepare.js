// The build that npm runs before it packs. Its tools are absent in a bare clone, and in a global install from git:
// npm 11 passes --global on to the install that should fetch them, which links its temporary clone into the prefix
// instead. Fetching them here would not help, since npm then deletes that clone and leaves the link.
import { existsSync } from 'node:fs'

if (!existsSync('node_modules/assemblyscript')) {
  console.error(
    process.env.npm_config_global === 'true'
      ? 'squall: npm cannot build during a global install. Make a tarball with "npm pack GIT_URL", and install that'
      : 'squall: the build needs the devDependencies. Run "npm ci --include=dev" first',
  )
  process.exit(1)
}
await import('./build.js')
