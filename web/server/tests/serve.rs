//! Asks a real server for the files of a folder, and for others.

use std::fs;
use std::io::{Read, Write};
use std::net::TcpStream;

use tempfile::TempDir;

/// Serves `site/` of a new folder in which each of `files` holds its own name.
fn serve(files: &[&str]) -> (TempDir, String) {
    let folder = TempDir::new().unwrap();
    for name in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, name).unwrap();
    }
    let address = vow_web_server::serve(folder.path().join("site"), 0).unwrap();
    (folder, address["http://".len()..address.len() - 1].to_owned())
}

fn ask(server: &str, request: &str, host: &str) -> String {
    let (mut stream, mut answer) = (TcpStream::connect(server).unwrap(), String::new());
    write!(stream, "{request} HTTP/1.1\r\nHost: {host}\r\n\r\n").unwrap();
    stream.read_to_string(&mut answer).unwrap();
    answer
}

#[test]
fn files_are_served_with_their_types() {
    let (_folder, server) = serve(&["site/index.html", "site/a b/c.wasm", "site/d.data"]);
    assert!(server.starts_with("127.0.0.1:"), "{server}");
    let get = |path| ask(&server, &format!("GET {path}"), &server);
    assert!(get("/?alpha=opaque").ends_with("site/index.html"));
    assert!(get("/d.data").ends_with("site/d.data"));
    let module = get("/a%20b/c.wasm");
    assert!(module.contains("application/wasm") && module.ends_with("site/a b/c.wasm"), "{module}");
    assert!(ask(&server, "HEAD /d.data", &server).ends_with("\r\n\r\n"));
}

#[test]
fn a_folder_without_an_index_leads_to_its_pages() {
    let (_folder, server) = serve(&["site/my app.html", "site/two/a.html", "site/two/<b>.html"]);
    let get = |path| ask(&server, &format!("GET {path}"), "localhost");
    assert!(get("/?arg=1").contains("Location: my%20app.html?arg=1\r\n"));
    assert!(get("/two").contains("Location: /two/\r\n"));
    let list = get("/two/");
    assert!(list.contains("href=\"a.html\"") && list.contains("href=\"%3Cb%3E.html\""), "{list}");
}

#[test]
fn nothing_else_is_served() {
    let (folder, server) = serve(&["site/index.html", "site/.hidden", "outside"]);
    let absolute = format!("/{}/outside", folder.path().display());
    for path in ["/../outside", "/%2e%2e%2foutside", &absolute, "/.hidden", "/absent", "/%z", ""] {
        assert!(ask(&server, &format!("GET {path}"), &server).contains(" 404 "), "{path}");
    }
    assert!(ask(&server, "PUT /", &server).contains(" 405 "));
    assert!(ask(&server, "GET /", "elsewhere.invalid").contains(" 403 "));
}
