//! A private certificate authority.

use std::path::PathBuf;
use std::process::Command;

use tempfile::TempDir;

/// `ca.pem`, and the `.pem` and `.key` of a `server` (localhost and 127.0.0.1) and a `client` that it signed.
pub struct Certificates(TempDir);

impl Certificates {
    pub fn generate() -> Self {
        let folder = TempDir::new().unwrap();
        let signed = "-CA ca.pem -CAkey ca.key -addext basicConstraints=CA:false -addext subjectAltName=DNS:localhost,IP:127.0.0.1";
        for (name, more) in [("ca", ""), ("server", signed), ("client", signed)] {
            let new = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2";
            let arguments = format!("{new} -subj /CN={name} -keyout {name}.key -out {name}.pem {more}");
            let made = Command::new("openssl").args(arguments.split_whitespace()).current_dir(&folder).output();
            assert!(made.as_ref().unwrap().status.success(), "{made:?}");
        }
        Self(folder)
    }

    pub fn path(&self, name: &str) -> String {
        PathBuf::from(self.0.path()).join(name).display().to_string()
    }
}
