//! Serves the files of one folder to this machine alone.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::{fs, thread};

use anyhow::{Context, Result};

const MAX_REQUEST: u64 = 64 << 10;

/// Serves `folder` until the process ends, and returns its address. Port 0 picks a free one.
pub fn serve(folder: PathBuf, port: u16) -> Result<String> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port))
        .with_context(|| format!("cannot listen on port {port}; choose another with --port"))?;
    let address = format!("http://{}/", listener.local_addr()?);
    thread::spawn(move || {
        for stream in listener.incoming().flatten() {
            let folder = folder.clone();
            // Browsers open connections ahead of need, and hang up without a word.
            thread::spawn(move || _ = answer(&stream, &folder));
        }
    });
    Ok(address)
}

fn answer(mut stream: &TcpStream, folder: &Path) -> io::Result<()> {
    let lines = BufReader::new(stream.take(MAX_REQUEST)).lines().map_while(Result::ok);
    let head: Vec<String> = lines.take_while(|line| !line.is_empty()).collect();
    let file = head.first().and_then(|request| file_for(request));
    let found = file.and_then(|(name, kind)| Some((fs::read(folder.join(name)).ok()?, kind)));
    let status = if found.is_some() { "200 OK" } else { "404 Not Found" };
    let (body, kind) = found.unwrap_or((b"Not found\n".to_vec(), "text/plain"));
    write!(
        stream,
        "HTTP/1.1 {status}\r\nContent-Type: {kind}\r\nContent-Length: {}\r\n\
         Cache-Control: no-store\r\nConnection: close\r\n\r\n",
        body.len()
    )?;
    stream.write_all(&body)
}

/// The name and the media type of the file that a request line asks for.
fn file_for(request: &str) -> Option<(&str, &'static str)> {
    let path = request.strip_prefix("GET /")?.split([' ', '?']).next()?;
    let name = if path.is_empty() { "index.html" } else { path };
    let kind = match name.rsplit_once('.')?.1 {
        "html" => "text/html; charset=utf-8",
        "js" => "text/javascript",
        "wasm" => "application/wasm",
        _ => return None,
    };
    (!name.contains(['/', '\\'])).then_some((name, kind))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_files_of_the_site_can_be_named() {
        let name = |request| file_for(request).map(|(name, _)| name);
        assert_eq!(name("GET /?alpha=opaque HTTP/1.1"), Some("index.html"));
        assert_eq!(name("GET /vow-gallery.js HTTP/1.1"), Some("vow-gallery.js"));
        for request in ["GET /../a.js HTTP/1.1", "GET //a.js HTTP/1.1", "GET /a.txt", "PUT /", ""] {
            assert_eq!(name(request), None, "{request}");
        }
    }
}
