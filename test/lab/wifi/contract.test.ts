import { writeFileSync } from 'node:fs'
import t from 'tap'
import { SocketDriver } from '../../../adapters/wifi/real/socket-driver.ts'
import { crowd, wifiContract } from '../../contract/wifi.ts'
import { daemon, inGuest } from '../daemons.ts'

const supplicant = daemon('wpa_supplicant', t)

await wifiContract(t, {
  setup: { interface: 'wlan0', connector: '/run/wpa_supplicant' },
  driver: (setup, log) => new SocketDriver(setup, log),
  async killDaemon(justBefore) {
    // A scan is over before a shell has started, so the daemon is frozen in it first.
    const pid = supplicant.pid()
    await justBefore()
    process.kill(pid, 'SIGSTOP')
    await supplicant.kill()
  },
  startDaemon: supplicant.start,
  restartAccessPoints: () => daemon('hostapd').restart(),
  allowWps: (pin) =>
    inGuest('hostapd_cli -p /run/hostapd -i wlan2 "$@"', ...(pin ? ['wps_pin', 'any', pin] : ['wps_pbc'])),
  async addCrowd(t) {
    // Left running, it answers no station for over a minute after so many interfaces have come and gone.
    await daemon('hostapd', t).stop()
    const networks = crowd.map((ssid, number) => {
      const octet = number.toString(16).padStart(2, '0')
      return `${number ? `bss=crowd${number}` : 'interface=wlan4'}\nbssid=02:00:00:00:04:${octet}\nssid=${ssid}\n`
    })
    networks[0] += 'channel=6\nhw_mode=g\nbeacon_int=1000\nctrl_interface=/run/hostapd\n'
    writeFileSync('/run/lab/crowd.conf', networks.join(''))
    await inGuest('daemon crowd hostapd -t /run/lab/crowd.conf; wait_for grep -q AP-ENABLED /run/lab/log/crowd.log')
    t.teardown(() => daemon('crowd').stop())
  },
})
