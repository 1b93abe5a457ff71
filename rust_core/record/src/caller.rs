//! The headers that tie a record to the caller's own logs and traces.

use prost::Message;

use crate::v1;

const MAX_REQUEST_ID_BYTES: usize = 256;

/// A call's request id and trace id.
#[derive(Clone, Debug, Default)]
pub struct Caller {
    /// Those two fields of a `RecordedCall`, serialized.
    pub(crate) fields: Vec<u8>,
}

impl Caller {
    /// Takes the ids from a call's headers. `header` looks one up by its lower-case name.
    pub fn from_headers<'a>(header: impl Fn(&str) -> Option<&'a [u8]>) -> Self {
        let request_id = header("x-request-id").unwrap_or_default();
        let request_id = &request_id[..request_id.len().min(MAX_REQUEST_ID_BYTES)];
        // W3C's "version-trace-span-flags", then Zipkin's "trace-span" and plain forms.
        let trace_id = [("traceparent", 1), ("b3", 0), ("x-b3-traceid", 0)]
            .into_iter()
            .filter_map(|(name, part)| header(name)?.split(|&byte| byte == b'-').nth(part))
            .find(|id| is_trace_id(id))
            .unwrap_or_default();
        let ids = v1::RecordedCall {
            request_id: String::from_utf8_lossy(request_id).into_owned(),
            trace_id: String::from_utf8_lossy(trace_id).to_ascii_lowercase(),
            ..Default::default()
        };
        Self { fields: ids.encode_to_vec() }
    }
}

fn is_trace_id(id: &[u8]) -> bool {
    matches!(id.len(), 16 | 32)
        && id.iter().all(u8::is_ascii_hexdigit)
        && id.iter().any(|&digit| digit != b'0')
}
