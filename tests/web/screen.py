"""Finding things on a page as a person would: by what they say."""


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def field(page, label):
    return page.get_by_label(label, exact=True).and_(page.locator("input"))


def panel(page, title):
    return page.get_by_role("region", name=title, exact=True)


def readout(page, name):
    return page.locator(f'[data-readout="{name}"] > :last-child').locator("visible=true").first


def choose(page, label, option):
    page.locator(".q-select").filter(has=page.locator(f'.q-field__label:text-is("{label}")')).click()
    page.get_by_role("option", name=option, exact=True).click()
    page.get_by_role("listbox").wait_for(state="detached")


def upload(page, name, content):
    page.locator("input[type=file]").set_input_files({"name": name, "mimeType": "", "buffer": content})


def refusal(page):
    """Its words. It is closed, so that the next is told from it."""
    toast = page.locator(".q-notification.bg-negative")
    words = toast.locator(".q-notification__message").inner_text()
    toast.get_by_role("button").click()
    toast.wait_for(state="detached")
    return words


def go(page, path):
    page.goto(path)
    page.wait_for_function("window.did_handshake")


def arrive(page, pattern):
    page.wait_for_url(pattern)
    page.wait_for_function("window.did_handshake")


_POINTS = """(() => {
  const plot = document.querySelector('.nicegui-echart');
  return plot && getElement(plot).chart?.getOption()?.series?.[0]?.data || [];
})()"""


def curve(page, longer_than=0):
    """The points of the first line that the first plot draws."""
    page.wait_for_function(f"{_POINTS}.length > {longer_than}")
    return page.evaluate(_POINTS)


def download(page, name):
    with page.expect_download() as started:
        button(page, name).click()
    return started.value
