import { stored } from './stored.ts'

export const themes = ['Auto', 'Light', 'Dark'] as const
export type Theme = (typeof themes)[number]

const choice = stored('localStorage', 'squall.theme')

export function storedTheme(): Theme {
  return themes.find((theme) => theme === choice.read()) ?? 'Auto'
}

export function applyTheme(theme: Theme): void {
  choice.write(theme)
  document.documentElement.dataset.theme = theme
}

/** A colour of the style sheet, for a canvas. */
export function colour(name: string): string {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`)
}

/** A canvas must be painted again when the colours change. Returns the function that ends it. */
export function onThemeChange(repaint: () => void): () => void {
  const system = matchMedia('(prefers-color-scheme: dark)')
  const chosen = new MutationObserver(repaint)
  system.addEventListener('change', repaint)
  chosen.observe(document.documentElement, { attributeFilter: ['data-theme'] })
  return () => {
    system.removeEventListener('change', repaint)
    chosen.disconnect()
  }
}
