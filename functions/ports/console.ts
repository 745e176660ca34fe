/** Reads a file of the built console, on demand, so that it costs nothing until somebody opens the page. */
export type ConsoleFiles = (name: string, gzipped: boolean) => Promise<Uint8Array<ArrayBuffer>>
