//! The `sslmode` of PostgreSQL's clients.

use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::{WebPkiSupportedAlgorithms, verify_tls12_signature, verify_tls13_signature};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::{ClientConfig, DigitallySignedStruct, RootCertStore, SignatureScheme};
use tokio_postgres::config::SslMode;
use tokio_postgres_rustls::MakeRustlsConnect;

use crate::Definition;

pub fn connector(definition: &Definition) -> Result<(SslMode, MakeRustlsConnect), String> {
    let (mode, verifies) = match definition.option("sslmode") {
        "" if definition.option("ssl") == "true" => (SslMode::Require, true),
        "disable" => (SslMode::Disable, false),
        "" | "allow" | "prefer" => (SslMode::Prefer, false),
        "require" => (SslMode::Require, false),
        "verify-ca" | "verify-full" => (SslMode::Require, true),
        other => return Err(format!("there is no sslmode '{other}'")),
    };
    #[expect(deprecated, reason = "the other provider is a large C library")]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let algorithms = provider.signature_verification_algorithms;
    let builder = ClientConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .map_err(|cause| cause.to_string())?;
    let builder = match verifies {
        true => builder.with_root_certificates(roots(definition.option("sslrootcert"))?),
        false => builder.dangerous().with_custom_certificate_verifier(Arc::new(AnyCertificate(algorithms))),
    };
    let config = match (definition.option("sslcert"), definition.option("sslkey")) {
        ("", _) => builder.with_no_client_auth(),
        (certificate, key) => {
            let key =
                PrivateKeyDer::from_pem_file(key).map_err(|cause| format!("cannot read the key {key}: {cause}"))?;
            builder.with_client_auth_cert(certificates(certificate)?, key).map_err(|cause| cause.to_string())?
        }
    };
    Ok((mode, MakeRustlsConnect::new(config)))
}

fn certificates(file: &str) -> Result<Vec<CertificateDer<'static>>, String> {
    CertificateDer::pem_file_iter(file)
        .and_then(Iterator::collect)
        .map_err(|cause| format!("cannot read the certificates in {file}: {cause}"))
}

fn roots(file: &str) -> Result<RootCertStore, String> {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(if matches!(file, "" | "system") {
        rustls_native_certs::load_native_certs().certs
    } else {
        certificates(file)?
    });
    Ok(roots)
}

/// Encrypts without asking who the server is, which is what `prefer` and `require` mean.
#[derive(Debug)]
struct AnyCertificate(WebPkiSupportedAlgorithms);

type Verdict<T> = Result<T, rustls::Error>;

impl ServerCertVerifier for AnyCertificate {
    fn verify_server_cert(
        &self,
        _: &CertificateDer<'_>,
        _: &[CertificateDer<'_>],
        _: &ServerName<'_>,
        _: &[u8],
        _: UnixTime,
    ) -> Verdict<ServerCertVerified> {
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Verdict<HandshakeSignatureValid> {
        verify_tls12_signature(message, certificate, signature, &self.0)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Verdict<HandshakeSignatureValid> {
        verify_tls13_signature(message, certificate, signature, &self.0)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.0.supported_schemes()
    }
}
