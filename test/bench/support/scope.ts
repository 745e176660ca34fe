const open = new Set()

// An interrupted run must not leave a thousand processes behind.
for (const signal of ['SIGINT', 'SIGTERM']) {
  process.once(signal, async () => {
    for (const close of [...open].reverse()) await close()
    process.exit(130)
  })
}

/** Runs `work` with something that stands in for a test, and tears down what it started. */
export async function scoped(work) {
  const teardowns = []
  const close = async () => {
    while (teardowns.length > 0) await teardowns.pop()()
    open.delete(close)
  }
  open.add(close)
  try {
    return await work({ teardown: (undo) => teardowns.push(undo) })
  } finally {
    await close()
  }
}
