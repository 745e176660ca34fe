/** Starts one of the modules in `generated/`. They import nothing, and each instance has its own memory. */
export function instantiate<Exports>(base64: string): Exports & { memory: WebAssembly.Memory } {
  const module = new WebAssembly.Module(Buffer.from(base64, 'base64'))
  return new WebAssembly.Instance(module).exports as Exports & { memory: WebAssembly.Memory }
}
