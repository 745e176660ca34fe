import { stored } from './stored.ts'

export const themes = ['Auto', 'Light', 'Dark'] as const
export type Theme = (typeof themes)[number]

const choice = stored('localStorage', 'squall.theme')
const systemIsDark = matchMedia('(prefers-color-scheme: dark)')
let chosen = themes.find((theme) => theme === choice.read()) ?? 'Auto'

export const chosenTheme = (): Theme => chosen

export function chooseTheme(theme: Theme): void {
  chosen = theme
  choice.write(theme)
  applyTheme()
}

/** Applies the stored choice, and from then on follows the system where that is "Auto". */
export function startTheme(): void {
  applyTheme()
  systemIsDark.addEventListener('change', applyTheme)
}

function applyTheme(): void {
  const system = systemIsDark.matches ? 'Dark' : 'Light'
  document.documentElement.dataset.theme = chosen === 'Auto' ? system : chosen
}

/** A colour of the style sheet, for a canvas. */
export function colour(name: string): string {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`)
}

/** A canvas must be painted again when the colours change. Returns the function that ends it. */
export function onThemeChange(repaint: () => void): () => void {
  const changes = new MutationObserver(repaint)
  changes.observe(document.documentElement, { attributeFilter: ['data-theme'] })
  return () => changes.disconnect()
}
