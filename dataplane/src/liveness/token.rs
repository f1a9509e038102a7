//! The tokens of requests. Any worker can verify one, and only a receiver of the request knows it.

use ndn_packet::{EchoToken, FaceId, sha256};

/// Where the digest starts in a token.
const TAG_OFFSET: usize = 8;

/// The secret from which one router's tokens are made. It never leaves the process.
pub(super) struct TokenKey(u64);

impl TokenKey {
    pub(super) fn new(secret: u64) -> Self {
        Self(secret)
    }

    /// The face, the number of the request, and the start of a digest of those and the secret.
    pub(super) fn token(&self, face: FaceId, sequence: u32) -> EchoToken {
        let request = u128::from(face.0) << 96 | u128::from(sequence) << 64;
        let digest = sha256(&(request | u128::from(self.0)).to_be_bytes());
        let mut token = request.to_be_bytes();
        token[TAG_OFFSET..].copy_from_slice(&digest[..size_of::<EchoToken>() - TAG_OFFSET]);
        token
    }

    /// The face and the number of the request that had this token, if any had.
    pub(super) fn verify(&self, token: &EchoToken) -> Option<(FaceId, u32)> {
        let number = u128::from_be_bytes(*token);
        let face = FaceId((number >> 96) as u32);
        let sequence = (number >> 64) as u32;
        (u128::from_be_bytes(self.token(face, sequence)) == number).then_some((face, sequence))
    }
}
