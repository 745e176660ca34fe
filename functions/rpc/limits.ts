/** What one client may ask of the gateway. */
export const limits = {
  requestBytes: 1024 * 1024,
  nestingDepth: 64,
  batchCalls: 100,
  registrationsPerSocket: 1024,
  unsentBytesPerSocket: 8 * 1024 * 1024,
} as const
