//! Display servers that live as long as a test, each with a blue background.

use std::ffi::CString;
use std::io::{BufRead, BufReader};
use std::net::Shutdown;
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixListener, UnixStream};
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::{io, thread};

use tempfile::TempDir;
use x11rb::connection::Connection;
use x11rb::protocol::xproto::{self, ConnectionExt};
use x11rb::xcb_ffi::XCBConnection;

use super::{eventually, expect_area, read_png};
use crate::harness::*;

pub const SCREEN: vk::Extent2D = vk::Extent2D { width: 800, height: 640 };

/// A child process that is ended when this is dropped, or when the test's thread ends.
pub struct Running(pub Child);

impl Running {
    #[track_caller]
    pub fn start(command: &mut Command) -> Self {
        // SAFETY: `prctl` is safe to call between fork and exec.
        unsafe {
            command.pre_exec(|| {
                libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGTERM);
                Ok(())
            })
        };
        let child = command.spawn();
        Self(
            child.unwrap_or_else(|error| panic!("cannot run {:?}: {error}", command.get_program())),
        )
    }

    pub fn is_alive(&mut self) -> bool {
        self.0.try_wait().unwrap().is_none()
    }

    /// Asks politely, so that a server removes its socket.
    pub fn stop(&mut self) {
        if self.is_alive() {
            // SAFETY: the child has not been reaped, so the id is still its own.
            unsafe { libc::kill(self.0.id() as libc::pid_t, libc::SIGTERM) };
            self.0.wait().unwrap();
        }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.stop();
    }
}

/// Xvfb, and a connection to it that belongs to the test and not to the application.
pub struct XServer {
    pub display: String,
    pub observer: XCBConnection,
    compositor: Option<Running>,
    pub process: Running,
}

impl XServer {
    pub fn start(arguments: &[&str]) -> Self {
        let screen = format!("{}x{}x24", SCREEN.width, SCREEN.height);
        let mut process = Running::start(
            Command::new("Xvfb")
                .args(["-displayfd", "1", "-nolisten", "tcp", "-screen", "0", &screen])
                .args(arguments)
                .stdout(Stdio::piped())
                .stderr(Stdio::null()),
        );
        let number = BufReader::new(process.0.stdout.as_mut().unwrap()).lines().next();
        let display = format!(":{}", number.expect("Xvfb starts").unwrap());
        let server = Self { observer: connect(&display), display, compositor: None, process };
        server.cover(xproto::CreateWindowAux::new().background_pixel(0xff));
        server
    }

    /// With xcompmgr, which blends 32-bit windows.
    pub fn compositing() -> Self {
        let mut server = Self::start(&[]);
        server.compositor =
            Some(Running::start(Command::new("xcompmgr").args(["-n", "-d", &server.display])));
        let observer = &server.observer;
        let selection =
            observer.intern_atom(false, b"_NET_WM_CM_S0").unwrap().reply().unwrap().atom;
        eventually(|| {
            let owner = observer.get_selection_owner(selection).unwrap().reply().unwrap().owner;
            (owner != x11rb::NONE).then_some(()).ok_or("xcompmgr has not started".into())
        });
        server
    }

    pub fn socket(&self) -> UnixStream {
        UnixStream::connect(format!("/tmp/.X11-unix/X{}", &self.display[1..])).unwrap()
    }

    /// Runs a client to its end, and returns once the server has carried out all its requests.
    ///
    /// The server drops what it has not read when a client hangs up, so this stands between them.
    pub fn run_to_last_request(&self, command: &mut Command) -> Finished {
        let listen = |number| {
            let address =
                SocketAddr::from_abstract_name(format!("/tmp/.X11-unix/X{number}")).ok()?;
            Some((number, UnixListener::bind_addr(&address).ok()?))
        };
        let (number, listener) =
            (10_000..20_000).find_map(listen).expect("a display number is free");
        let server = self.socket();
        let relay = thread::spawn(move || relay(&listener.accept().unwrap().0, &server));
        let finished = Finished::of(command.env("DISPLAY", format!(":{number}")));
        finished.assert_success();
        relay.join().unwrap();
        finished
    }

    pub fn root(&self) -> xproto::Window {
        self.observer.setup().roots[0].root
    }

    /// Puts a window over the whole screen.
    pub fn cover(&self, values: xproto::CreateWindowAux) {
        let (window, class) =
            (self.observer.generate_id().unwrap(), xproto::WindowClass::INPUT_OUTPUT);
        let (width, height) = (SCREEN.width as u16, SCREEN.height as u16);
        self.observer
            .create_window(0, window, self.root(), 0, 0, width, height, 0, class, 0, &values)
            .unwrap();
        self.observer.map_window(window).unwrap().check().unwrap();
    }

    pub fn resize(&self, window: xproto::Window, extent: vk::Extent2D) {
        let values = xproto::ConfigureWindowAux::new().width(extent.width).height(extent.height);
        self.observer.configure_window(window, &values).unwrap().check().unwrap();
    }

    pub fn screenshot(&self) -> Pixels<Rgba> {
        self.photograph(SCREEN.into())
    }

    pub fn photograph(&self, area: vk::Rect2D) -> Pixels<Rgba> {
        let (x, y) = (area.offset.x as i16, area.offset.y as i16);
        let (width, height) = (area.extent.width as u16, area.extent.height as u16);
        let request = self.observer.get_image(
            xproto::ImageFormat::Z_PIXMAP,
            self.root(),
            x,
            y,
            width,
            height,
            !0,
        );
        let bytes = request.unwrap().reply().unwrap().data;
        let texels = bytes.chunks(4).map(|bgr| [bgr[2], bgr[1], bgr[0], 255]).collect();
        Pixels { width: area.extent.width, texels }
    }
}

/// Passes bytes both ways, until the client has hung up and the server has read all that it sent.
pub fn relay<C: Sync>(mut client: &C, mut server: &UnixStream)
where
    for<'a> &'a C: io::Read + io::Write,
{
    thread::scope(|scope| {
        scope.spawn(move || {
            // A client that ends may reset its connection.
            let _ = io::copy(&mut client, &mut server);
            server.shutdown(Shutdown::Write)
        });
        let _ =
            io::copy(&mut server, &mut client).or_else(|_| io::copy(&mut server, &mut io::sink()));
    });
}

pub fn connect(display: &str) -> XCBConnection {
    XCBConnection::connect(Some(&CString::new(display).unwrap())).unwrap().0
}

/// Weston with its software renderer.
pub struct Weston {
    pub process: Running,
    folder: TempDir,
}

const WESTON_CONFIGURATION: &str = "
[core]
idle-time=0
[shell]
background-color=0xff0000ff
panel-position=none
startup-animation=none
close-animation=none
";

impl Weston {
    /// Small, since each screenshot goes through a PNG.
    pub const HEADLESS_SCREEN: vk::Extent2D = vk::Extent2D { width: 160, height: 120 };

    pub fn headless() -> Self {
        let weston = Self::start(
            Command::new("weston").arg("--backend=headless-backend.so"),
            Self::HEADLESS_SCREEN,
        );
        expect_area(|| weston.screenshot(), BLUE, Self::HEADLESS_SCREEN);
        weston
    }

    /// In a window of `server`, which every client fills. Resizing that window resizes the clients.
    pub fn kiosk(server: &XServer) -> Self {
        let arguments = ["--backend=x11-backend.so", "--shell=kiosk-shell.so"];
        Self::start(Command::new("weston").args(arguments).env("DISPLAY", &server.display), SCREEN)
    }

    fn start(command: &mut Command, screen: vk::Extent2D) -> Self {
        let folder = TempDir::new().unwrap();
        let configuration = folder.path().join("weston.ini");
        std::fs::write(&configuration, WESTON_CONFIGURATION).unwrap();
        // `--debug` lets any client take a screenshot.
        command
            .args(["--use-pixman", "--debug", "--socket=wayland"])
            .args([format!("--width={}", screen.width), format!("--height={}", screen.height)])
            .arg(format!("--config={}", configuration.display()))
            .env("XDG_RUNTIME_DIR", folder.path())
            .stderr(Stdio::null());
        let weston = Self { process: Running::start(command), folder };
        eventually(|| {
            UnixStream::connect(weston.socket()).map_err(|error| format!("weston: {error}"))
        });
        weston
    }

    pub fn socket(&self) -> PathBuf {
        self.folder.path().join("wayland")
    }

    /// Makes `command` a client.
    pub fn serve<'c>(&self, command: &'c mut Command) -> &'c mut Command {
        command.env("XDG_RUNTIME_DIR", self.folder.path()).env("WAYLAND_DISPLAY", "wayland")
    }

    pub fn screenshot(&self) -> Pixels<Rgba> {
        let folder = TempDir::new().unwrap();
        let mut command = Command::new("weston-screenshooter");
        Finished::of(
            self.serve(&mut command).current_dir(&folder).env("XDG_PICTURES_DIR", folder.path()),
        )
        .assert_success();
        read_png(&std::fs::read_dir(&folder).unwrap().next().unwrap().unwrap().path())
    }
}
