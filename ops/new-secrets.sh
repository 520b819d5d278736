#!/bin/sh
# Makes passwords, and a certificate for the broker that lasts a year, in the
# directory secrets beside this script. Arguments are further host names for
# the certificate. It needs openssl.
set -eu

names=DNS:nats,DNS:nats.gpstream.svc,DNS:localhost,IP:127.0.0.1
for host in "$@"; do
	names=$names,DNS:$host
done

umask 077
cd "$(dirname "$0")"
mkdir secrets # fails if it exists, rather than replace secrets that are in use
cd secrets

new_certificate() {
	openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 365 "$@"
}
new_certificate -subj "/CN=gpstream authority" -keyout ca.key -out ca.crt
new_certificate -subj "/CN=gpstream broker" -keyout tls.key -out tls.crt -CA ca.crt -CAkey ca.key \
	-addext "subjectAltName=$names" -addext basicConstraints=CA:FALSE -addext extendedKeyUsage=serverAuth
rm ca.key        # so that this authority can vouch for nothing else
chmod 644 ca.crt # containers read it as another user

# A letter first, or the broker would read a password as a number.
for secret in CLIENT_PASSWORD AGGREGATOR_PASSWORD EXPERT_PASSWORD OPERATOR_PASSWORD TRAINER_PASSWORD LABELLER_PASSWORD HTTP_TOKEN HTTP_LEARN_TOKEN; do
	random=$(openssl rand -hex 24)
	echo "GPSTREAM_$secret=p$random"
done >passwords.env

echo "wrote $PWD" >&2
