#!/bin/sh
# Makes passwords, and a certificate for the broker that lasts a year, in the
# directory secrets beside this script. Arguments are further host names or IP
# addresses for the certificate. It needs openssl.
#
# It never replaces a secret. Run again, it adds those that are missing: so to
# renew the certificate, delete tls.crt first.
set -eu

fail() {
	echo "new-secrets.sh: $1" >&2
	exit 1
}

names=DNS:nats,DNS:nats.gpstream.svc,DNS:localhost,IP:127.0.0.1,IP:::1
for host in "$@"; do
	case $host in
	'' | -* | *[!A-Za-z0-9.:*_-]*) fail "'$host' is neither a host name nor an IP address" ;;
	*:*) names=$names,IP:$host ;;
	*[!0-9.]*) names=$names,DNS:$host ;;
	*) names=$names,IP:$host ;;
	esac
done
command -v openssl >/dev/null || fail "openssl is not installed"

umask 077
cd "$(dirname "$0")"
if [ $# -gt 0 ] && [ -e secrets/tls.crt ]; then
	fail "there is a certificate already; delete $PWD/secrets/tls.crt to make one with these names"
fi

# Everything is made aside and then moved, so a run that fails leaves nothing.
mkdir -p secrets
work=$(mktemp -d secrets/new.XXXXXX)
trap 'rm -rf "$work"; rmdir secrets 2>/dev/null || true' EXIT
trap 'exit 1' HUP INT TERM

# With no configuration, so that it has only the extensions named here.
new_certificate() {
	openssl req -config /dev/null -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 365 \
		-addext subjectKeyIdentifier=hash "$@" 2>"$work/log" || fail "openssl failed: $(cat "$work/log")"
}
if [ ! -e secrets/tls.crt ]; then
	new_certificate -subj "/CN=gpstream authority" -keyout "$work/ca.key" -out "$work/ca.crt" \
		-addext basicConstraints=critical,CA:TRUE -addext keyUsage=critical,keyCertSign,cRLSign
	new_certificate -subj "/CN=gpstream broker" -keyout "$work/tls.key" -out "$work/tls.crt" -CA "$work/ca.crt" -CAkey "$work/ca.key" \
		-addext "subjectAltName=$names" -addext authorityKeyIdentifier=keyid -addext basicConstraints=critical,CA:FALSE \
		-addext keyUsage=critical,digitalSignature -addext extendedKeyUsage=serverAuth
	chmod 644 "$work/ca.crt" # containers read it as another user
	# The authority's key is not kept, so that it can vouch for nothing else.
	mv "$work/ca.crt" "$work/tls.key" "$work/tls.crt" secrets
fi

touch "$work/passwords.env"
[ ! -e secrets/passwords.env ] || awk 1 secrets/passwords.env >"$work/passwords.env"
for secret in CLIENT_PASSWORD AGGREGATOR_PASSWORD EXPERT_PASSWORD OPERATOR_PASSWORD TRAINER_PASSWORD LABELLER_PASSWORD HTTP_TOKEN HTTP_LEARN_TOKEN; do
	grep -q "^GPSTREAM_$secret=" "$work/passwords.env" && continue
	random=$(openssl rand -hex 24)
	# A letter first, or the broker would read a password as a number.
	echo "GPSTREAM_$secret=p$random" >>"$work/passwords.env"
done
mv "$work/passwords.env" secrets

echo "wrote $PWD/secrets" >&2
