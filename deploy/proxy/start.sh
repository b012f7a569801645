# tinyproxy takes a password only from its settings, so they are written at each start.
set -eu
umask 077
cat >/tmp/tinyproxy.conf <<END
Port 3128
Timeout 60
LogLevel Connect
ConnectPort 7443
BasicAuth dphot $DPHOT_PROXY_PASSWORD
END
exec tinyproxy -d -c /tmp/tinyproxy.conf
