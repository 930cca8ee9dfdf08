"""Uses a page in a browser as a person would, by what is visible."""

from selenium.common.exceptions import NoSuchElementException, StaleElementReferenceException
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.wait import WebDriverWait

from .processes import TIMEOUT_S


class Page:
    def __init__(self, browser):
        self.browser = browser

    def find(self, selector, text="", then=lambda _: None):
        """Waits for a visible element that holds the text."""

        def found(browser):
            for element in browser.find_elements(By.CSS_SELECTOR, selector):
                if element.is_displayed() and text in element.text.replace("\xa0", " "):
                    then(element)
                    return element
            return None

        passing = (NoSuchElementException, StaleElementReferenceException)
        return WebDriverWait(self.browser, TIMEOUT_S, 0.2, passing).until(
            found, f"{selector} {text}"
        )

    def click(self, selector, text=""):
        self.find(selector, text, lambda element: element.click())

    def type(self, selector, text):
        self.find(selector).send_keys(Keys.CONTROL, "a", Keys.NULL, text)

    def errors(self):
        """Returns the browser's errors, except for API refusals, which the page displays."""
        logged = [entry["message"] for entry in self.browser.get_log("browser")]
        return [message for message in logged if "status of 400" not in message]
