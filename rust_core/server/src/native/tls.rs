//! TLS and mutual TLS.

use std::error::Error;
use std::sync::Arc;

use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::rustls::server::WebPkiClientVerifier;
use tokio_rustls::rustls::{RootCertStore, ServerConfig, SignatureAlgorithm, crypto};

/// A certificate and its key, and whom to require of clients.
#[derive(Clone)]
pub struct Tls(pub(super) TlsAcceptor);

impl Tls {
    /// Reads a chain, its private key and the clients' authorities.
    ///
    /// # Errors
    /// If they cannot be read, or used.
    pub fn from_pem(
        chain: &[u8],
        key: &[u8],
        client_ca: Option<&[u8]>,
    ) -> Result<Self, Box<dyn Error>> {
        let chain = CertificateDer::pem_slice_iter(chain).collect::<Result<_, _>>()?;
        let key = PrivateKeyDer::from_pem_slice(key)?;
        if crypto::ring::sign::any_supported_type(&key)?.algorithm() == SignatureAlgorithm::ED25519
        {
            return Err("gRPC's clients for Python, C++ and Ruby cannot verify Ed25519".into());
        }
        #[expect(deprecated, reason = "for lack of post-quantum key exchange, as the manual says")]
        let ring = Arc::new(crypto::ring::default_provider());
        let clients = match client_ca {
            None => WebPkiClientVerifier::no_client_auth(),
            Some(pem) => {
                let mut roots = RootCertStore::empty();
                for authority in CertificateDer::pem_slice_iter(pem) {
                    roots.add(authority?)?;
                }
                WebPkiClientVerifier::builder_with_provider(Arc::new(roots), ring.clone())
                    .build()?
            }
        };
        let mut config = ServerConfig::builder_with_provider(ring)
            .with_safe_default_protocol_versions()?
            .with_client_cert_verifier(clients)
            .with_single_cert(chain, key)?;
        config.alpn_protocols = vec![b"h2".into(), b"http/1.1".into()];
        Ok(Self(TlsAcceptor::from(Arc::new(config))))
    }
}
