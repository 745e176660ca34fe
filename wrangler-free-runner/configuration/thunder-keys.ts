// biome-ignore format: a table
/** Keys of Thunder's main file that have no effect here. They are no misspellings. */
export const thunderKeys = [
  'version', 'model', 'interface', 'ipv6', 'prefix', 'jsonrpc', 'communicator', 'redirect', 'idletime', 'process', 'input',
  'softkillcheckwaittime', 'hardkillcheckwaittime', 'outofprocesswaittime', 'legacyinitialize', 'legacyinitalize',
  'defaultmessagingcategories', 'defaultwarningreportingcategories', 'ethernetcard', 'environments', 'exitreasons',
  'messagingport', 'processcontainers', 'linkerpluginpaths', 'observe', 'hibernate', 'latitude', 'longitude', 'tracing',
  'signature', 'delegatedreleases', 'throttle', 'channelthrottle', 'threadpoolcount', 'discovery',
]
