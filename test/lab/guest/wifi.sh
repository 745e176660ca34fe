# wlan0: station under wpa_supplicant. wlan1..3: access points under hostapd.
. "$(dirname "$0")/common.sh"
modprobe -a ccm gcm ctr cmac
modprobe mac80211_hwsim radios=4

access_point() {
  local interface=$1 ssid=$2 channel=$3
  shift 3
  printf '%s\n' "interface=$interface" "ssid=$ssid" "channel=$channel" hw_mode=g \
    ctrl_interface=/run/hostapd "$@" >"/run/lab/$interface.conf"
}
access_point wlan1 lab-open 1
access_point wlan2 lab-wpa2 6 wpa=2 wpa_key_mgmt=WPA-PSK rsn_pairwise=CCMP wpa_passphrase=lab-password \
  wps_state=2 eap_server=1 'config_methods=push_button keypad display'
access_point wlan3 lab-wpa3 11 wpa=2 wpa_key_mgmt=SAE rsn_pairwise=CCMP sae_password=lab-password ieee80211w=2
daemon hostapd hostapd -t /run/lab/wlan{1,2,3}.conf

printf '%s\n' ctrl_interface=/run/wpa_supplicant update_config=1 >/run/lab/wlan0.conf
daemon wpa_supplicant wpa_supplicant -t -D nl80211 -i wlan0 -c /run/lab/wlan0.conf
daemon_ready wpa_supplicant wpa_cli -i wlan0 ping
daemon_ready hostapd sh -c 'hostapd_cli -p /run/hostapd -i wlan3 status | grep -q state=ENABLED'
